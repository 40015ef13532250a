from linwave.reports.diagnostics import MAX_TOKENS, Diagnostics, sum_confusions
from linwave.scoring.results import read_results


def test_a_large_vocabulary_has_a_small_matrix_that_holds_every_error(decode, tmp_path):
    directory = decode("a", "quiet", 0)
    said = [f"w{number}" for number in range(1000)]
    heard = ["the" if number % 5 == 0 else word for number, word in enumerate(said)]
    for name, words in (("ref.txt", said), ("hyp.txt", heard)):
        (directory / name).write_text(f"u00 {' '.join(words)}\n")
    (result,) = read_results(tmp_path / "exp")
    diagnostics = Diagnostics([result])
    cells = diagnostics.tabulate_confusions(sum_confusions(result))
    assert len(diagnostics.tokens) == MAX_TOKENS
    assert {diagnostics.tokens[column] for _, column, _ in cells} == {"the"}
    assert sum(count for *_, count in cells) == 200
