"""The engine and the command line. `_pipeline.py` takes a run through the stages."""
