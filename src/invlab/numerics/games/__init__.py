"""Nash equilibria: of bimatrix games through nashpy (`solve.py`), and among real choices (`real.py`)."""

from invlab.numerics.games.answer import Equilibria, Equilibrium
from invlab.numerics.games.real import nash
from invlab.numerics.games.solve import equilibria

__all__ = ["Equilibria", "Equilibrium", "equilibria", "nash"]
