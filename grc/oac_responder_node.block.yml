# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_responder_node
label: Responder Node
category: '[Over-the-Air Vote]/Nodes'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: oac.vector_link()
  hide: part
- id: responder_id
  label: Responder ID
  dtype: int
  default: '1'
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
- id: answer
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
- id: request
  domain: message
  optional: true
- id: broadcast
  domain: message
  optional: true

asserts:
- ${ isinstance(link, oac.Link) and isinstance(link.scheme, oac.FskScheme) }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }
- ${ 1 <= responder_id <= min(link.scheme.num_votes // 32, 255) }

templates:
  imports: from gnuradio import oac
  make: oac.responder_node(${link}, ${responder_id}, continuous=${continuous}, seed=${seed})

documentation: |-
  Answers a Coordinator Node's queries with vectors, and receives its broadcasts. Connect it
  in a loop with a Radio or with the Virtual Air. This has not run on a radio yet.

  Input: received samples. On answer, a PDU of real numbers that has the length and the id
    of its request. One that comes too late is dropped.
  Output: samples to transmit. On request, an empty PDU for each query, with its kind,
    length, tag, bound and id. On broadcast, a PDU for each that arrived whole.

  Parameters:
    Link: oac.vector_link(), or the ID of a Radio Link block with an FSK scheme. It must be
      the same on every node.
    Responder ID: different for each responder, from 1 to the coordinator's Responders.
    Continuous Output: Yes puts zeros between bursts, as a file or ZeroMQ sink needs.
      Default does so only if held, unless a USRP or IIO sink follows.
    Seed: a whole number makes runs repeat. None draws fresh entropy.

  Fixed at the start: Link, Responder ID, Continuous Output, Seed.

file_format: 1
