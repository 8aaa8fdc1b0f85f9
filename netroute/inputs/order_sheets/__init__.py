"""Order sheets as other tools export them, brought to the columns of a stop list."""
