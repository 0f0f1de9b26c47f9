"""Parameters that only the nodes use. They are declared free of ROS, so offline commands accept them."""

from gnss_mask.parameters import Parameters

NODE_GROUPS: tuple[type[Parameters], ...] = ()
