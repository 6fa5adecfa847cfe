from epitide.kernel.memory import address, aligned

LARGE = 3, 2**20


def test_a_large_block_is_used_again_only_when_no_view_of_it_is_left():
    first = aligned(*LARGE)
    place, view = address(first), first[1:].T[::2]
    del first
    second = aligned(*LARGE)
    assert address(second) != place
    del view
    assert address(aligned(*LARGE)) == place
    assert place % 64 == 0
