from admbpy.parallel.jobs import run_jobs


def test_a_function_is_told_of_progress():
    told = []
    outcomes = run_jobs(abs, [-1, -2, -3], workers=1, progress=lambda *counts: told.append(counts))
    assert ([outcome.value for outcome in outcomes], told) == ([1, 2, 3], [(1, 3), (2, 3), (3, 3)])
