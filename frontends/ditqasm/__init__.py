"""DITQASM 2.0, the format of MQT Qudits: `reader` takes statements apart, `gates` maps them."""
