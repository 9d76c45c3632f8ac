"""The names of the carriers and technologies that the equations know."""

ELECTRICITY, NETWORK = "electricity", "network_heat"
THERMAL = ("heat", "hot_water", "cold")
HEATING_PLANT = ("large_heat_pump", "large_boiler", "large_chp", "pit_store", "transfer_station")
"""The catalogue's units that a cooling network cannot have."""
PIPE, SUBSTATION, MICROGRID = "pipe", "substation", "microgrid"
LINE, REINFORCEMENT = "line", "reinforcement"
BOUGHT_HEAT, SOLD_HEAT = "district_heat", "sold_heat"
"""The fuels under which heat from and to an outside network has its price."""
VEHICLES = "electric-vehicles"
"""The name of their flows, which no technology can have."""
EMITTERS = ("radiators", "wet_system")
"""Larger radiators in place of the old, and pipes with radiators where there are none."""
DISTRICT = -1
"""The owner of whatever belongs to no building. Buildings are numbered by their row.

In a town that is one problem, its hubs are numbered after them, and only the lines belong to the district."""
