"""Problems in the JSON format of VROOM."""
