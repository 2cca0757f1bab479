"""The station's pages, as pure functions from the model and a size to lines of styled text."""
