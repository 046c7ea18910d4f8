"""The elements of each request for a device that hold a number, and so may be given a limit."""

_DATE = "SpecifiedYear SpecifiedMonth SpecifiedDayOfMonth SpecifiedDayOfWeek"
_CALENDAR = f"{_DATE} WeekName ReferencedDayName ReferencedWeekName"
_PRICES = "StandingCharge StandingChargeScale PriceScale BlockPrice TOUPrice NumberOfThresholds"
_SECONDARY_PRICES = "PriceScale ElectricityPriceElement"
_FLOORS = "RemotePartyFloorSeqNumber RemotePartyPrepaymentTopUpFloorSeqNumber"

_TABLE = {
    "1.1.1": f"{_PRICES} {_CALENDAR} DayName TOUTariffAction BlockTariffAction BlockThreshold",
    "1.1.2": f"{_SECONDARY_PRICES} {_CALENDAR} DayName TOUTariffAction",
    "1.2.1": _PRICES,
    "1.2.2": _SECONDARY_PRICES,
    "1.5": "AdjustMeterBalance",
    "1.6": "DisablementThreshold",
    "2.1": f"""{_CALENDAR} GasDayName SpecialDayID DebtRecoveryRateCap EmergencyCreditLimit
        EmergencyCreditThreshold LowCreditThreshold MaxMeterBalance MaxCreditThreshold""",
    "2.2": "UTRN",
    "2.3": """TimeDebtRegister1 TimeDebtRegister2 PaymentDebtRegister DebtRecoveryPerPayment
        DebtRecoveryRate DebtRecoveryRatePriceScale""",
    "6.4.1": "LoadLimitPeriod LoadLimitPowerThreshold LoadLimitRestorationPeriod",
    "6.5": """Phase AverageRMSOverVoltageThreshold AverageRMSUnderVoltageThreshold
        AverageRMSVoltageMeasurementPeriod
        RMSExtremeOverVoltageThreshold RMSExtremeOverVoltageMeasurementPeriod
        RMSExtremeUnderVoltageThreshold RMSExtremeUnderVoltageMeasurementPeriod
        RMSVoltageSagThreshold RMSVoltageSagMeasurementPeriod
        RMSVoltageSwellThreshold RMSVoltageSwellMeasurementPeriod""",
    "6.6": "CalorificValue ConversionFactor",
    "6.7": """UncontrolledGasFlowRate UncontrolledGasFlowRateDecimal StabilisationPeriod
        MeasurementPeriod""",
    "6.8": "Weekly Monthly DayOfMonth BillingPeriodStartMonth",
    "6.11": "TolerancePeriod",
    "6.12": "LowMediumPowerThreshold MediumHighPowerThreshold",
    "6.14.2": _DATE,
    "6.14.3": f"{_DATE} CommandedStateLevel",
    "6.15.1": _FLOORS,
    "6.21": _FLOORS,
    "6.23": "SupplierFloorSeqNumber SupplierPrepaymentTopUpFloorSeqNumber",
    "6.28": """NormalLimitedDutyCycleThreshold LimitedCriticalDutyCycleThreshold
        MaximumSubGHzChannelChangesPerWeek GSMECurfew ChannelQuieterThreshold
        ChannelNoisierThreshold NonGSMEPoorCommsPercentageThreshold
        NonGSMEPoorCommsMeasurementPeriods LocalCHNoiseMeasurementPeriod
        LocalCHFailurePercentage LocalCHRetryPercentage""",
    "7.5": "Duration",
    "7.6": "Duration",
    "7.12": "RandomisedOffsetLimit",
    "7.13": "CommandedStateLevel",
    "7.16": "CommandedStateLevel",
    "8.1.1": "TolerancePeriod",
    "8.5": "ACBFloorSeqNumber",
    "8.11": "JoinTimePeriod",
}


def numbers_in(variant: str) -> list[str]:
    return _TABLE.get(variant, "").split()
