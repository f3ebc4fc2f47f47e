"""What must hold for any input: the planner, the decoders and the encoders."""

from functools import cache
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.modbus_equipment.link.requests import Span, Table
from custom_components.modbus_equipment.registers.fields import register
from custom_components.modbus_equipment.registers.planner import Limits, Planner
from custom_components.modbus_equipment.registers.points import Control, Fan, FanState, Selection, Setting, State
from tests.layouts import all_points

words = st.integers(0, 0xFFFF) | st.sampled_from([0, 1, 0x7FFF, 0x8000, 0xFFFF])


@st.composite
def planning_problems(draw):
    borders = sorted(draw(st.sets(st.integers(0, 60), min_size=2, max_size=6)))
    readable = [Span(Table.INPUT, start, end - start) for start, end in pairwise(borders)]
    longest = draw(st.integers(3, 20))
    spans = st.builds(Span, st.just(Table.INPUT), st.integers(0, 60), st.integers(1, 3))
    planner = Planner(Limits(tuple(span for span in readable if draw(st.integers(0, 4))), {Table.INPUT: longest}))
    planner.holes = {Span(Table.INPUT, address) for address in draw(st.sets(st.integers(0, 60), max_size=4))}
    return planner, draw(st.sets(spans, max_size=12))


def is_allowed(planner, span):
    return (
        span.length <= planner.limits.longest_read[span.table]
        and any(readable.covers(span) for readable in planner.limits.readable)
        and not any(span.covers(hole) for hole in planner.holes)
    )


def fewest_reads(planner, wanted):
    """Search all allowed reads."""
    candidates = [Span(Table.INPUT, address, length) for address in range(61) for length in range(1, 21)]
    covers = {frozenset(filter(read.covers, wanted)) for read in candidates if is_allowed(planner, read)}

    @cache
    def search(left):
        return min(1 + search(left - cover) for cover in covers if min(left) in cover) if left else 0

    return search(frozenset(wanted))


@given(planning_problems())
@settings(max_examples=200)
def test_the_plan_covers_what_can_be_read_within_the_limits_in_the_fewest_requests(problem):
    planner, asked = problem
    possible = {span for span in asked if is_allowed(planner, span)}
    reads = planner.plan(asked)

    assert {span for read in reads for span in read.wanted} == possible
    for read in reads:
        assert all(map(read.span.covers, read.wanted))
        assert is_allowed(planner, read.span)
        assert read.wider is None or (is_allowed(planner, read.wider) and read.wider.covers(read.span))
    assert len(reads) == fewest_reads(planner, possible)


@given(st.sets(st.integers(0, 40), min_size=1), st.sets(st.integers(0, 40), max_size=4))
def test_refusals_end_in_a_plan_that_loses_only_the_refused_addresses(wanted, refused):
    planner = Planner(Limits((Span(Table.INPUT, 0, 41),), {Table.INPUT: 15}))
    spans = [Span(Table.INPUT, address) for address in wanted]
    for _ in range(100):
        reads = planner.plan(spans)
        if failing := [read for read in reads if refused & set(range(read.span.address, read.span.end))]:
            planner.refused(failing[0])
        elif not planner.drop_spare_cuts():
            break
    assert not failing
    assert {span.address for read in reads for span in read.wanted} == wanted - refused


@given(st.lists(words, min_size=7, max_size=97))
@settings(max_examples=60)
def test_every_decoder_takes_any_words(some_words):
    for point in all_points():
        if point.fields:
            cells = [cell for field in point.fields for cell in field.cells]
            point_value = point.source.decode({cell: some_words[cell[1] % len(some_words)] for cell in cells})
            assert not isinstance(point, State) or point_value in (None, *point.states)


@given(words, st.integers(0, 15), st.integers(0, 15), st.integers(-0xFFFF, 0xFFFF))
def test_a_bit_write_changes_only_its_bits(old, one_end, other_end, value):
    first, last = sorted((one_end, other_end))
    (new,) = register(Table.HOLDING, 0).bits(first, last).encode(value).apply((old,))
    for bit in range(16):
        assert new >> bit & 1 == (value >> bit - first & 1 if first <= bit <= last else old >> bit & 1)


def values_for(control):
    if isinstance(control, Setting):
        lowest, highest = control.bounds
        steps = st.integers(0, min(round((highest - lowest) / control.resolution), 0xFFFF))
        return steps.map(lambda step: round(lowest + step * control.resolution, 6)) | st.just(highest)
    if isinstance(control, Selection):
        return st.sampled_from(control.source.options)
    if isinstance(control, Fan):
        return st.builds(FanState, st.booleans(), st.integers(0, control.levels), st.sampled_from([None, "auto"]))
    return st.booleans()


@given(st.data(), words)
@settings(max_examples=40)
def test_every_control_reads_back_what_was_written(data, old):
    for control in all_points():
        if isinstance(control, Control):
            value = data.draw(values_for(control))
            patch = control.source.encode(value)
            new = patch.apply((old,) * patch.span.length)
            assert all(0 <= word <= 0xFFFF for word in new)
            # The heat switch shows an input that follows its coil.
            followers = {cell: new[0] for field in control.fields for cell in field.cells}
            read_back = control.source.decode(followers | dict(zip(patch.span.cells, new, strict=True)))
            assert read_back == (pytest.approx(value) if isinstance(value, float) else value)
