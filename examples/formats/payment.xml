<?xml version="1.0" encoding="utf-8"?>
<Payment>
  <Id>9223372036854775807</Id>
  <Method>1</Method>
  <Amount>999999999999999.90</Amount>
  <PaidAt>2026-03-09T10:15:30.1234567Z</PaidAt>
  <Invoice>007</Invoice>
</Payment>
