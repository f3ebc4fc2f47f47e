blueprint:
  name: Ventilate by day and night
  description: >-
    Sets a speed for the day, the night and an empty house, and gives more air while any CO2 sensor is high.
    A speed that someone chooses, at the panel or in Home Assistant, holds until the next of those three begins.
    A boost is left to run, and a unit that is off stays off.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/ventilate_by_day.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    unit:
      name: Ventilation unit
      selector:
        device:
          entity: { integration: modbus_equipment, domain: fan }
    day_starts:
      name: Day starts
      default: "07:00:00"
      selector:
        time:
    day_speed:
      name: Day speed
      default: 3
      selector: &speed
        number: { min: 1, max: 7 }
    night_starts:
      name: Night starts
      default: "22:00:00"
      selector:
        time:
    night_speed:
      name: Night speed
      default: 2
      selector: *speed
    away:
      name: An empty house
      input:
        people:
          name: People
          description: The house is empty while all of them are known to be elsewhere. With none, it never is.
          default: []
          selector:
            entity:
              multiple: true
              filter: { domain: [person, device_tracker] }
        away_speed:
          name: Away speed
          default: 1
          selector: *speed
    stale_air:
      name: Stale air
      input:
        co2_sensors:
          name: CO2 sensors
          description: The unit's own, or any others. One that has no reading is left out.
          default: []
          selector:
            entity:
              multiple: true
              filter: { domain: sensor, device_class: carbon_dioxide }
        co2_high:
          name: More air above
          default: 1000
          selector: &co2
            number: { min: 400, max: 5000, step: 50, unit_of_measurement: ppm, mode: box }
        co2_low:
          name: Until all are below
          default: 800
          selector: *co2
        co2_speed:
          name: Speed for more air
          default: 5
          selector: *speed

# Every run works out the speed from scratch, so no order of events, and no restart, can leave a wrong one.
mode: queued
max_exceeded: silent

trigger_variables:
  unit: !input unit
  co2_sensors: !input co2_sensors
  co2_high: !input co2_high
  co2_low: !input co2_low

triggers:
  - trigger: time
    at: [!input day_starts, !input night_starts]
  - trigger: state
    entity_id: !input people
    to:
  # A numeric state trigger misses a sensor that first appears with a high reading.
  - trigger: template
    value_template: "{{ [co2_sensors] | flatten | map('states') | map('float', 0) | max | default(0) > co2_high }}"
  - trigger: template
    value_template: "{{ [co2_sensors] | flatten | map('states') | map('float', 0) | max | default(0) < co2_low }}"
  - alias: The unit is back from a boost, from being off or from a lost link
    trigger: template
    value_template: >-
      {{ device_entities(unit) | select('match', 'fan[.]') | select('is_state', 'on')
         | reject('is_state_attr', 'preset_mode', 'boost') | list | count > 0 }}
    for: 5
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded
  - alias: Make up for a command that failed
    trigger: time_pattern
    minutes: /15

variables:
  day_starts: !input day_starts
  night_starts: !input night_starts
  people: !input people
  speeds: { day: !input day_speed, night: !input night_speed, away: !input away_speed, co2: !input co2_speed }

conditions:
  - condition: template
    value_template: "{{ device_entities(unit) | select('match', 'fan[.]') | select('has_value') | list | count > 0 }}"

actions:
  - variables:
      # With its date, so that a choice made yesterday does not hold today.
      period: >-
        {% set everyone = [people] | flatten | map('states') | list %}
        {% set day, night = today_at(day_starts), today_at(night_starts) %}
        {% set day = day - timedelta(days=1) if day > now() else day %}
        {% set night = night - timedelta(days=1) if night > now() else night %}
        {% if everyone and not everyone | select('in', ['home', 'unknown', 'unavailable']) | list %}away
        {% elif night > day %}night {{ night.date() }}
        {% else %}day {{ day.date() }}{% endif %}
      speed: >-
        {% set co2 = [co2_sensors] | flatten | map('states') | map('float', 0) | max | default(0) %}
        {% set fan = device_entities(unit) | select('match', 'fan[.]') | first %}
        {% set is_airing = (state_attr(fan, 'percentage') | int(0) * 7 / 100) | round == speeds.co2 %}
        {% set usual = speeds[period.split()[0]] %}
        {{ [usual, speeds.co2] | max if co2 > co2_high or (is_airing and co2 >= co2_low) else usual }}
  - action: modbus_equipment.schedule_speed
    data:
      device_id: !input unit
      speed: "{{ speed }}"
      # "Run actions" hands the unit back to the schedule.
      period: "{{ period if trigger.platform else none }}"
