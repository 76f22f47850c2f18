"""The job store, the Celery app and the task that runs the engine."""
