"""From a posterior to answers, plots and a report."""
