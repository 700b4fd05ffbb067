"""The stages of the main job, in order, and their summaries. Nothing here uses Prefect."""
