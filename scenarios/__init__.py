"""The scenario and trace formats, and running or replaying one scenario."""
