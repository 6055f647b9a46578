"""A filter that learns what the model has wrong, and widens its answers by what is unknown.

It has two forms. `stations` serves fixed sensors on a reach that flows one way. `frame` serves
everything else, and takes over for good if the flow turns or the sensors prove not to be fixed.
"""

from engine.adaptive.filter import AdaptiveFilter

__all__ = ["AdaptiveFilter"]
