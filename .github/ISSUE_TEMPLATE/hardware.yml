name: I tried it on real hardware
description: Whether it worked, partly worked or was refused. Every such report helps
title: "Hardware: "
labels: [hardware]
body:
  - type: markdown
    attributes:
      value: >-
        This integration is tested against simulators. Your file lets us replay your device, and your checks tell us
        whether we read its manual rightly. Fill in what you can.
  - type: input
    id: equipment
    attributes:
      label: Equipment
      description: Make, model and rating as on the nameplate and, if you know it, the firmware version.
    validations:
      required: true
  - type: dropdown
    id: outcome
    attributes:
      label: How far did you get?
      options:
        - It works, and the values match the panel
        - It was added, but something is wrong or missing
        - It answers, but the form refuses it
        - It does not answer
    validations:
      required: true
  - type: textarea
    id: file
    attributes:
      label: The file
      description: >-
        Drop it here. For a device that was added, choose **Download diagnostics** on its page. For one that was
        refused, choose **Download what it answered** in the form. `modbus-equipment read ADDRESS --dump report.json`
        writes either. Addresses and serial numbers are blanked. If it does not answer, say what the search said.
    validations:
      required: true
  - type: textarea
    id: assumptions
    attributes:
      label: The checks under Assumptions
      description: >-
        [Your device's page](https://github.com/modbus-equipment/modbus-equipment/tree/main/docs/devices) lists under
        **Assumptions** what we had to assume, and how to check it. Say which checks you made, and what you saw.
        Make none that is not safe on your equipment.
      placeholder: One line for each, with what Home Assistant showed and what the panel showed.
  - type: input
    id: connection
    attributes:
      label: Connection
      description: The card, gateway or adapter, and what else is on the same bus.
  - type: input
    id: versions
    attributes:
      label: Versions of Home Assistant and Modbus Equipment
