"""Results for people: terminal text, diagrams and the report page."""
