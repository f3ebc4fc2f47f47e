name: Bug report
description: A wrong value, a command that fails, or equipment that will not connect
labels: [bug]
body:
  - type: textarea
    id: problem
    attributes:
      label: What happened?
      description: Say what you did and what you expected. For a wrong value, add what the equipment's own panel shows.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        While the problem shows, open Settings → Devices & services → Modbus Equipment, choose
        **Download diagnostics** from the entry's ⋮ menu, and drop the file here. It holds the raw registers, the
        values and the last link errors, with the host and serial number blanked. If the form refused the equipment,
        drop the report that it offered.
    validations:
      required: true
  - type: input
    id: equipment
    attributes:
      label: Equipment
      description: Make, model and, if you know it, firmware version.
    validations:
      required: true
  - type: dropdown
    id: transport
    attributes:
      label: Connection
      options: [Modbus TCP, RTU over TCP, Serial]
    validations:
      required: true
  - type: input
    id: adapter
    attributes:
      label: Gateway or adapter
      description: Its model, and what else is on the same bus.
  - type: input
    id: versions
    attributes:
      label: Versions of Home Assistant and Modbus Equipment
    validations:
      required: true
  - type: textarea
    id: log
    attributes:
      label: Log
      description: >-
        Choose **Enable debug logging** on the integration's page, repeat the problem, then disable it to get the log.
        Unlike the diagnostics, the log may show addresses and serial numbers.
      render: text
