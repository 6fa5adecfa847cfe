"""Each built-in model in plain vectorised NumPy: oracles for the tests, yardsticks for speed."""

from reference.twins import hawkes, iemag, outbreak, renewal, seir, waves

TWINS = {
    "hawkes": hawkes.HAWKES,
    "iemag": iemag.IEMAG,
    "outbreak": outbreak.OUTBREAK,
    "renewal": renewal.RENEWAL,
    "seair": seir.SEAIR,
    "seir": seir.SEIR,
    "seir-constant": seir.SEIR_CONSTANT,
    "seirs": seir.SEIRS,
    "switching-seirs": seir.SWITCHING_SEIRS,
    "waves": waves.WAVES,
}
