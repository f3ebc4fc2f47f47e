"""How Home Assistant shows each quantity."""

from typing import NamedTuple

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    UnitOfApparentPower,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfEnergy,
    UnitOfFrequency,
    UnitOfPower,
    UnitOfRatio,
    UnitOfReactivePower,
    UnitOfTemperature,
    UnitOfTime,
    UnitOfVolumeFlowRate,
)

from ..registers.points import Quantity


class Presentation(NamedTuple):
    """A quantity's unit and classes."""

    unit: str | None = None
    device_class: SensorDeviceClass | None = None
    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT


_TOTAL = SensorStateClass.TOTAL_INCREASING

PRESENTATIONS = {
    Quantity.AIR_FLOW: Presentation(UnitOfVolumeFlowRate.CUBIC_METERS_PER_HOUR, SensorDeviceClass.VOLUME_FLOW_RATE),
    Quantity.AMP_HOURS: Presentation("Ah"),
    Quantity.APPARENT_POWER: Presentation(UnitOfApparentPower.KILO_VOLT_AMPERE, SensorDeviceClass.APPARENT_POWER),
    Quantity.CAPACITANCE: Presentation("\N{GREEK SMALL LETTER MU}F"),
    Quantity.CHARGE: Presentation(UnitOfRatio.PERCENTAGE, SensorDeviceClass.BATTERY),
    Quantity.CO2: Presentation(UnitOfRatio.PARTS_PER_MILLION, SensorDeviceClass.CO2),
    Quantity.COUNT: Presentation(state_class=_TOTAL),
    Quantity.CURRENT: Presentation(UnitOfElectricCurrent.AMPERE, SensorDeviceClass.CURRENT),
    Quantity.DAYS: Presentation(UnitOfTime.DAYS, SensorDeviceClass.DURATION),
    Quantity.ENERGY: Presentation(UnitOfEnergy.KILO_WATT_HOUR, SensorDeviceClass.ENERGY, _TOTAL),
    Quantity.FREQUENCY: Presentation(UnitOfFrequency.HERTZ, SensorDeviceClass.FREQUENCY),
    Quantity.HOURS: Presentation(UnitOfTime.HOURS, SensorDeviceClass.DURATION),
    Quantity.HUMIDITY: Presentation(UnitOfRatio.PERCENTAGE, SensorDeviceClass.HUMIDITY),
    Quantity.MILLISECONDS: Presentation(UnitOfTime.MILLISECONDS, SensorDeviceClass.DURATION),
    Quantity.MILLIVOLTS: Presentation(UnitOfElectricPotential.MILLIVOLT, SensorDeviceClass.VOLTAGE),
    Quantity.MINUTES: Presentation(UnitOfTime.MINUTES, SensorDeviceClass.DURATION),
    Quantity.NUMBER: Presentation(state_class=None),
    Quantity.PERCENT: Presentation(UnitOfRatio.PERCENTAGE),
    Quantity.POWER: Presentation(UnitOfPower.KILO_WATT, SensorDeviceClass.POWER),
    Quantity.POWER_FACTOR: Presentation(None, SensorDeviceClass.POWER_FACTOR),
    Quantity.REACTIVE_POWER: Presentation(
        UnitOfReactivePower.KILO_VOLT_AMPERE_REACTIVE, SensorDeviceClass.REACTIVE_POWER
    ),
    Quantity.SECONDS: Presentation(UnitOfTime.SECONDS, SensorDeviceClass.DURATION),
    Quantity.START_TIME: Presentation(None, SensorDeviceClass.UPTIME, None),
    Quantity.TEMPERATURE: Presentation(UnitOfTemperature.CELSIUS, SensorDeviceClass.TEMPERATURE),
    Quantity.TEMPERATURE_DELTA: Presentation(UnitOfTemperature.CELSIUS, SensorDeviceClass.TEMPERATURE_DELTA),
    Quantity.TEXT: Presentation(state_class=None),
    Quantity.TIMESTAMP: Presentation(None, SensorDeviceClass.TIMESTAMP, None),
    Quantity.VOLTAGE: Presentation(UnitOfElectricPotential.VOLT, SensorDeviceClass.VOLTAGE),
    Quantity.WATER_FLOW: Presentation(UnitOfVolumeFlowRate.LITERS_PER_SECOND, SensorDeviceClass.VOLUME_FLOW_RATE),
}
