"""Other simulators on our circuits, at their best settings, with every answer checked.

`problem` restates a program in plain arrays. Each `on_*` module hands that to one peer, and
`routes` lists the settings worth trying. `process` times one run, and `contest` all the routes.
"""
