from pathlib import Path

from linwave.jobs.runner import Runner


def test_sbatchs_variables_are_only_defaults(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = {
        "PARTITION": "absent",
        "TIMELIMIT": "3",
        "MEM_PER_CPU": "10",
        "ARRAY_INX": "7",
        "NO_REQUEUE": "1",
    }
    for name, value in variables.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    show = 'squeue --noheader --jobs "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" --format "%P %l %m" >"$0"'
    runner = Runner.parse("slurm --partition shared --time 9 --mem 50M")
    runner.run([["bash", "-c", show, name] for name in "ab"], tmp_path / "step")
    assert [Path(name).read_text() for name in "ab"] == ["shared 9:00 50M\n"] * 2
