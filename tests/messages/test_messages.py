import json
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from docs.schemas.write import schemas
from monitor.messages import topics
from monitor.messages.parse import BadMessageError, parse

DOCS = Path(__file__).parents[2] / "docs"
TOPIC = "repolwatch/ward/1/epoch"
EPOCH = {
    **{"schema": 1, "type": "epoch", "ward": "ward", "bed": "1", "night": "n", "origin": "live"},
    **{"seq": 0, "start_s": 0, "end_s": 30, "time": None},
    **{"rhythm": {}, "qt": {}, "qtv": {}, "twa": {}},
}
names = st.text(min_size=1)


@given(names, names)
@example("a/b", "+")
@example("#", "%2F\0")
def test_any_name_is_one_level_of_a_topic_and_comes_back(ward, bed):
    topic = topics.topic(ward, bed, "epoch")
    assert (topic.count("/"), topic.isprintable(), {"+", "#"} & set(topic)) == (3, True, set())
    assert topics.address(topic) == (ward, bed, "epoch")


@pytest.mark.parametrize(
    "topic", ["other/ward/1/epoch", "repolwatch/ward/%31/epoch", "repolwatch/ward/1/news", "x"]
)
def test_a_topic_that_we_cannot_have_made_has_no_address(topic):
    assert topics.address(topic) is None


def test_a_field_from_a_later_release_is_passed_over():
    assert parse(TOPIC, json.dumps({**EPOCH, "new": 1}).encode()).end_s == 30


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"bed": "2"}, "another bed"),
        ({"schema": 2}, "schema"),
        ({"type": "alarm"}, "union_tag_invalid"),
        ({"seq": -1}, "seq"),
        ({"qt": {"qtc_ms": float("nan")}}, "qtc_ms"),
        ({"night": "n" * 129}, "night"),
        ({"padding": " " * 300_000}, "too large"),
    ],
)
def test_a_bad_message_is_refused_with_the_cause(change, why):
    with pytest.raises(BadMessageError, match=why):
        parse(TOPIC, json.dumps({**EPOCH, **change}).encode())


@given(st.text() | st.just(TOPIC), st.binary())
@example(TOPIC, json.dumps({**EPOCH, "quality": {"\x1b[2J" * 99: "x"}}).encode())
def test_whatever_is_sent_the_error_is_one_short_printable_line(topic, payload):
    with pytest.raises(BadMessageError) as error:
        parse(topic, payload)
    assert str(error.value).isprintable()
    assert len(str(error.value)) < 500


def test_the_published_schemas_are_those_of_the_models():
    published = {path.stem: json.loads(path.read_bytes()) for path in DOCS.glob("schemas/*.json")}
    assert published == schemas(), "run `python docs/schemas/write.py`"


@pytest.mark.parametrize("name", schemas())
def test_the_manual_names_every_field(name):
    manual = (DOCS / "messages.md").read_text(encoding="utf-8")
    schema = schemas()[name]
    groups = schema.get("$defs", {}).values() if name == "epoch" else ()
    fields = [field for part in (schema, *groups) for field in part["properties"]]
    assert [field for field in fields if f"`{field}`" not in manual] == []
