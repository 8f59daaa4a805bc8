# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_coordinator_node
label: Coordinator Node
category: '[Over-the-Air Vote]/Nodes'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: oac.vector_link()
  hide: part
- id: num_responders
  label: Responders
  dtype: int
  default: '5'
- id: kind
  label: Function
  dtype: string
  default: majority
  options: [majority, sum]
  option_labels: ['Majority', 'Sum']
- id: length
  label: Length
  dtype: int
  default: '1000'
- id: bound
  label: Bound
  dtype: real
  default: '1.0'
  hide: part
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
  hide: part
- id: quorum
  label: Quorum
  category: Advanced
  dtype: int
  default: '1'
  hide: part
- id: patience_s
  label: Patience (s)
  category: Advanced
  dtype: real
  default: '0.5'
  hide: part
- id: timeout_s
  label: Timeout (s)
  category: Advanced
  dtype: real
  default: '30'
  hide: part
- id: continuous
  label: Continuous Output
  category: Advanced
  dtype: raw
  default: 'None'
  options: ['None', 'True', 'False']
  option_labels: ['Default', 'Yes', 'No']
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
- id: query
  domain: message
  optional: true
- id: broadcast
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
- id: result
  domain: message
  optional: true
- id: report
  domain: message
  optional: true

asserts:
- ${ isinstance(link, oac.Link) and isinstance(link.scheme, oac.FskScheme) }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }
- ${ 1 <= quorum <= num_responders <= min(link.scheme.num_votes // 32, 255) }
- ${ 1 <= length <= 50000000 }
- ${ 1 <= repeats <= link.scheme.num_votes - 16 * num_responders }
- ${ bound > 0 and patience_s >= 0 and timeout_s > 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.coordinator_node(${link}, ${num_responders}, kind=${kind}, length=${length},
        bound=${bound}, repeats=${repeats}, quorum=${quorum}, patience_s=${patience_s},
        timeout_s=${timeout_s}, continuous=${continuous}, seed=${seed})

documentation: |-
  Asks Responder Nodes for the majority or the sum of their vectors, and broadcasts to them.
  Connect it in a loop with a Radio or with the Virtual Air. This has not run on a radio yet.

  Input: received samples. Any message on query starts one, and its fields kind, length,
    bound, repeats and tag replace the parameters. A PDU on broadcast goes to every
    responder. Connect result to it to send each result back.
  Output: samples to transmit. On result, an f32 PDU of majorities or sums, with the
    responders that took part. On report, an empty PDU when a query or a broadcast ends,
    with its responders or its error.

  Parameters:
    Link: oac.vector_link(), or the ID of a Radio Link block with an FSK scheme. It must be
      the same on every node.
    Responders: their IDs run from 1 to this.
    Function: what a query asks for.
    Length: entries in the vector, up to 50000000.
    Bound: each responder clips a sum's entries to plus or minus this.
    Repeats: each entry is sent at least so often. More take longer, and err less.
    Quorum: the fewest responders that make a result.
    Patience (s): how much air time slower responders get, once a quorum is ready.
    Timeout (s): how much air time may pass without progress.
    Continuous Output: Yes puts zeros between bursts, as a file or ZeroMQ sink needs.
      Default does so only if held, unless a USRP or IIO sink follows.
    Seed: a whole number makes runs repeat. None draws fresh entropy.

  Fixed at the start: Link, Responders, Function, Length, Bound, Repeats, Quorum, Patience (s),
    Timeout (s), Continuous Output, Seed.

file_format: 1
