<?xml version="1.0" encoding="utf-8"?><FEHDescriptors xmlns="urn:synthetic">
<CatchmentDescriptors grid="GB" x="350000" y="440000"><CatchmentCentroid x="355000" y="444000"/>
<area>31.5</area><bfihost>0.3</bfihost><bfihost19>0.4</bfihost19><urbloc2000>-9999.0</urbloc2000>
</CatchmentDescriptors>
<GaugingStation location="Mill" name="Synthetic Beck" number="99002">
<Usages><Usage suitable="Yes" type="QMED"/></Usages></GaugingStation></FEHDescriptors>
