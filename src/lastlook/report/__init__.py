"""Results for people and programs: JSON, terminal text, figures and the HTML page."""
