"""The methods from other papers: tabu search, an ant system, a genetic algorithm and a MILP."""
