blueprint:
  name: Tell me about my UPS
  description: >-
    Tells you in a sentence or two when the servers lose their protection and get it back, what happened in each
    outage, and how each battery test went.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/report_on_ups.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    upses:
      name: UPSes and UPS groups
      description: A group tells of its members' tests too.
      selector:
        device:
          multiple: true
          entity: { integration: modbus_equipment, domain: sensor, device_class: battery }
    unprotected_for:
      name: Unprotected for
      description: Say nothing of a loss of protection that is over sooner.
      default: 60
      selector:
        number: { min: 0, max: 3600, unit_of_measurement: s, mode: box }
    also_when_mains_fails:
      name: Also when the mains fails
      description: Otherwise an outage is told when it is over.
      default: false
      selector:
        boolean:
    actions:
      name: Notification
      description: The variables `title` and `message` hold the text.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

# Many UPSes can speak in the same instant, and a slow action must hold up none of them.
mode: parallel
max: 200

triggers:
  - trigger: modbus_equipment.protection_lost
    id: protection lost
    target: &upses
      device_id: !input upses
    options:
      for: !input unprotected_for
  - trigger: modbus_equipment.protection_restored
    id: protected again
    target: *upses
  - trigger: modbus_equipment.mains_lost
    id: mains lost
    target: *upses
    enabled: !input also_when_mains_fails
  - trigger: modbus_equipment.mains_restored
    id: mains back
    target: *upses
  - trigger: modbus_equipment.battery_test_ended
    id: battery test
    target: *upses

variables:
  upses: !input upses
  unprotected_for: !input unprotected_for
  topic: "{{ trigger.id | default('trial') }}"
  title: "{{ trigger.device_name | default(device_name([upses] | flatten | first) or 'UPS') }}: {{ topic }}"
  message: >-
    {%- macro span(seconds) -%}
      {%- set minutes = (seconds / 60) | round | int -%}
      {%- if seconds < 60 %}{{ [seconds | int, 1] | max }} s
      {%- elif minutes < 60 %}{{ minutes }} min
      {%- else %}{{ minutes // 60 }} h{% if minutes % 60 %} {{ minutes % 60 }} min{% endif %}{% endif -%}
    {%- endmacro -%}
    {%- set risks = {
      'no_answer': 'the UPS does not answer',
      'output_off': 'the output of the UPS is off',
      'on_bypass': 'the UPS is on bypass',
      'ups_fault': 'the UPS has a fault',
      'battery_fault': 'the battery is disconnected or faulty',
      'runtime_too_short': 'the battery would not last long enough for a shutdown',
      'client_missing': 'a NUT client is not logged in',
      'no_redundancy': 'the group has no UPS to spare',
    } -%}
    {%- set reasons = {
      'imminent_stop': 'the UPS was about to cut its output',
      'output_off': 'the output of the UPS was off',
      'battery_low': 'the UPS warned of a low battery',
      'runtime': 'the runtime was low',
      'charge': 'the charge was low',
      'outage_length': 'the outage had lasted too long',
      'link_lost': 'the UPS had stopped answering',
    } -%}
    {%- set results = {
      'passed': 'The battery passed its test.',
      'failed': 'The battery FAILED its test. It may not carry the load in an outage.',
      'completed': 'The battery test ran to its end. The UPS gave no verdict.',
      'interrupted': 'The battery test was cut short.',
    } -%}
    {%- set record = trigger.record | default(none) or {'has_gaps': true} -%}
    {%- set charge = record.get('lowest_charge') -%}
    {%- set battery = '' if charge is none else ' The battery stayed full.' if charge >= 100 and not record.has_gaps
        else '' if charge >= 100 else ' The battery fell to %d %%%s.' % (charge | round, ' or less' if record.has_gaps and charge else '') -%}
    {%- if topic == 'protection lost' -%}
      The servers are at risk: {% for risk in trigger.reasons %}{{ risks.get(risk, risk) }}{{ '.' if loop.last else ', and ' }}{% endfor %}
    {%- elif topic == 'protected again' -%}
      The servers are protected again, after {{ span(trigger.duration) }}.
    {%- elif topic == 'mains lost' -%}
      The mains has failed.
    {%- elif topic == 'mains back' -%}
      {{ 'The mains is back. It is not known how long it was away.' if record.get('duration') is none
         else 'The mains was away for %s.' % span(record.duration) }}{{ battery }}
      {%- if record.get('shutdown_reason') %} A shutdown became due
        {%- if record.shutdown_after is not none %} after {{ span(record.shutdown_after) }}{% endif -%}
        , because {{ reasons.get(record.shutdown_reason, record.shutdown_reason) }}.
      {%- elif record.has_gaps %} Part of the outage was not seen, so the servers may have gone down.
      {%- else %} No shutdown was needed.{% endif -%}
    {%- elif topic == 'battery test' -%}
      {{ results.get(trigger.result, 'A battery test has ended. Its result was not seen.') }}{{ battery }}
    {%- else -%}
      This is a trial. Nothing has happened to the UPS.
    {%- endif %}

conditions:
  - alias: The end of a loss that was not told is no news
    condition: template
    value_template: "{{ topic != 'protected again' or trigger.duration >= unprotected_for }}"

actions: !input actions
