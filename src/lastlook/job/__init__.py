"""The job: one SQLite file that keeps everything a crew measured and decided."""
