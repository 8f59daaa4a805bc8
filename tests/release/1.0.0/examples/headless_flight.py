# SPDX-License-Identifier: GPL-3.0-or-later
"""Wire the flight's seven blocks by hand, and fly to one waypoint."""

from gnuradio import gr, oac

SENSORS = 50

scheme = oac.ComplementaryScheme(num_votes=3, m=6)
ofdm = oac.Ofdm.for_scheme(scheme)
world = oac.sensor_field(SENSORS, start=(0, 0, 0))
controller = oac.uav_controller([(10, 8, 6)])

graph = gr.top_block()
graph.connect(
    world,
    oac.vote_encoder(scheme),
    oac.ofdm_mapper(ofdm),
    oac.multiple_access_channel(scheme, ofdm, SENSORS, snr_db=10),
    oac.ofdm_demapper(ofdm),
    oac.mv_detector(scheme),
    controller,
)
graph.msg_connect(controller, "command", world, "command")
oac.run(graph)

print("The UAV stopped at {:.2f}, {:.2f}, {:.2f}".format(*world.position()))
