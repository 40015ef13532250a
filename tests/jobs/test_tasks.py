from linwave.jobs.tasks import Task, about_to_work, run_in_rounds, run_named


def test_rounds_hold_what_is_ready_and_not_yet_done():
    disk, rounds = {"old"}, []

    def task(name, *parts):
        def run():
            for part in parts:
                part.run()
            if name not in disk:
                about_to_work()
                disk.add(name)

        return Task(name, run, parts)

    def submit(names):
        rounds.append(names)
        before = set(disk)
        run_named(goals, names)
        assert disk - before == set(names)  # so no job did another's work, and asking did none

    goals = [task("a", task("lead", task("labels")), task("old")), task("b", task("labels")), task("c")]
    run_in_rounds(goals, submit)
    assert rounds == [["labels", "c"], ["lead", "b"], ["a"]]
    run_in_rounds(goals, submit)
    assert len(rounds) == 3
