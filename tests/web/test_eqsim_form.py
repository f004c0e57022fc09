"""eqsim from the site's form, with its progress on the task's page."""

import re
import time

import pytest

from tests.jobs.runs.test_forecast_chain import simulated  # noqa: F401
from tests.web.test_run_form import client, send, tasks_of  # noqa: F401


@pytest.mark.long
def test_the_form_runs_it_and_the_task_page_counts_its_tasks(simulated, client):  # noqa: F811
    typed = {"curves": "ricker,hockey-stick", "biology_years": "2010-2015", "f_grid": "0,1,25"}
    changes = {f"parameters.{name}": text for name, text in typed.items()}
    page = send(client, "/run?stock=cod&estimator=eqsim", changes | {"inputs.assessment": "run:1"})
    assert tasks_of(client), page.text
    (task,), totals = tasks_of(client), set()
    while not task.is_finished:
        totals.update(re.findall(r'<progress[^>]* max="(\d+)"', client.get("/tasks/1").text))
        time.sleep(0.02)
    assert "15" in totals
    assert simulated.get_run("cod/eqsim").given == {
        "curves": ["ricker", "hockey-stick"],
        "biology_years": [2010, 2015],
        "f_grid": [0, 1, 25],
    }
    assert client.get("/runs/2").text.count("<figure") == 3
