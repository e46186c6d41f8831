from .evaluation.evaluate import evaluate as evaluate
from .results import Results as Results
from .simulation.simulate import demo as demo
from .simulation.simulate import simulate as simulate
from .statistics import anova as anova
from .statistics import paired_differences as paired_differences
from .statistics import tukey as tukey
