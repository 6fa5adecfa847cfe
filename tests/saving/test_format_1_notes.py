"""Format 1 saved a note's finding and advice as one text."""

import pytest

from epitide.notes import Code, restored_notes
from epitide.saving.format_1_notes import coded_notes


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("Read '-' as zero (--zero).", "Read '-' as zero."),
        ("Rt is 1.5. If not, give --set a=0.3. It may be off.", "Rt is 1.5. It may be off."),
        ("It fell. Rt misses it: compare with --set breaks=0.", "It fell. Rt misses it."),
        (
            "They fall, so --cumulative may be wrong.",
            "They fall, so the setting “cumulative” may be wrong.",
        ),
        ("Few moves. Try --effort 4.", "Few moves."),
        ("North--south has 3 counts; so be it.", "North--south has 3 counts; so be it."),
    ],
)
def test_a_note_keeps_its_text_and_has_facts_without_advice(text, facts):
    [note] = restored_notes(coded_notes(Code.UNCODED_WARNING, [text]))
    assert (note.text, note.without_advice().text) == (text, facts)
    assert note.has_advice == (text != facts)
