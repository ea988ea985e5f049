"""Compile and run a numbered ``system`` of equations.

Read ``solver`` first. It has ``codegen`` write a model's formulas as code, and runs that code in
the loops of ``kernels``, whose steps are in ``runge_kutta``, or else ``in_python``. ``jumps`` finds
where rates jump with the states, and ``thresholds`` crosses those places. ``native``, ``compiler``
and ``cache`` only deal with numba. ``random_run`` runs the same code in whole people.
"""
