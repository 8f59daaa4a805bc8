# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, gr, oac

_SUFFIX = {"int8": "b", "float32": "f", "complex64": "c"}


def source(values, tags=(), repeat=False):
    """Rows of a two-dimensional array are vectors. Tags are (offset, key, value)."""
    width = values.shape[1] if values.ndim == 2 else 1
    flat = values.ravel().view(np.uint8) if values.dtype == np.int8 else values.ravel()
    marks = [gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in tags]
    make = getattr(blocks, f"vector_source_{_SUFFIX[values.dtype.name]}")
    return make(flat.tolist(), repeat, width, marks)


def through(values, *chain, out=np.int8, tags=(), max_items=None):
    """Run values through a chain of blocks. Return what comes out, and its tags."""
    dtype = np.dtype(out)
    width = chain[-1].output_signature().sizeof_stream_item(0) // dtype.itemsize
    sink = getattr(blocks, f"vector_sink_{_SUFFIX[dtype.name]}")(width, 1)
    graph = gr.top_block()
    graph.connect(source(values, tags), *chain, sink)
    for block in chain if max_items else ():
        block.set_max_noutput_items(max_items)
    oac.run(graph)
    found = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
    return np.array(sink.data()).astype(dtype).reshape(-1, width), found


def link_chain(scheme, sensors, **channel):
    ofdm = oac.Ofdm.for_scheme(scheme)
    return (
        oac.vote_encoder(scheme, seed=1),
        oac.ofdm_mapper(ofdm),
        oac.multiple_access_channel(scheme, ofdm, sensors, seed=2, **channel),
        oac.ofdm_demapper(ofdm),
        oac.mv_detector(scheme, num_sensors=sensors),
    )


class Inbox(gr.basic_block):
    """Keeps the messages that reach its port `in`."""

    def __init__(self):
        super().__init__("inbox", None, None)
        self.messages = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        self.messages.append(pmt.to_python(message))

    def stop(self):
        while (message := self.delete_head_nowait(pmt.intern("in"))) is not None:
            self.take(message)
        return True
