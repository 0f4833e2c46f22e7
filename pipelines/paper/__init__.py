"""The experiments of Meah, Blanchard and Roquain. Run them with `python -m pipelines.paper`."""
