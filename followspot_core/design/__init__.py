"""Where to mount panels, and how to aim them.

`brief` reads the site, and `service_points` finds what it must serve. `layout` searches by a quick
estimate, `verdict` scores the result on the simulator's channel as built, and `output` and
`report` write it down. `designer` runs these in turn.
"""
