"""FCRAIN: the complete backtracking search of Frei, Faltings and Hamdi, guided by blocking islands."""
