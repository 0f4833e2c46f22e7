from pipelines import repeats


def test_the_repair_keeps_the_list_and_certifies_less(rng):
    table = repeats.table_of(rng, [4] * 100, 0.9)
    default, plain = (
        repeats.scores(repeats.result_of("topk", table, *flags), table.real.to_numpy())
        for flags in ([], ["--independent-rows"])
    )
    assert default["found"] == plain["found"]
    assert plain["certified"] > default["certified"] > 0
