"""The parts of a QGIS style (QML). Text is set through ElementTree, so no name can become markup."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from xml.etree.ElementTree import Element, SubElement, tostring

from regional.results._schema import FieldInfo

NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SYMBOL_LAYERS = {"marker": "SimpleMarker", "line": "SimpleLine", "fill": "SimpleFill"}
_DECIMALS = {"m³/s": 3, "km²": 2, "km": 2, "l/(s km²)": 0, "m": 1, "mm": 1, "h": 2, "°": 0}


@dataclass(frozen=True)
class Symbol:
    """A marker, line or fill. `options` are QGIS's own, and `expressions` vary some by feature."""

    kind: str
    options: Mapping[str, str]
    expressions: Mapping[str, str] | None = None
    opacity: float = 1


@dataclass(frozen=True)
class Rule:
    """A legend entry: the features that meet a condition get a symbol, or are divided by further rules."""

    label: str
    condition: str
    symbol: Symbol | None = None
    rules: Sequence["Rule"] = ()


def renderer(rules: Sequence[Rule], *, order_by: str = "") -> Element:
    """Draw by rules, with the highest values of the field `order_by` on top."""
    root = Element("renderer-v2", type="RuleRenderer", enableorderby=str(int(bool(order_by))))
    top, symbols, keys = SubElement(root, "rules", key="root"), SubElement(root, "symbols"), count()

    def add(parent: Element, rule: Rule) -> None:
        key = str(next(keys))
        element = SubElement(parent, "rule", key=key, label=rule.label, filter=rule.condition)
        if rule.symbol:
            element.set("symbol", key)
            symbols.append(_symbol(key, rule.symbol))
        for inner in rule.rules:
            add(element, inner)

    for rule in rules:
        add(top, rule)
    if order_by:
        SubElement(SubElement(root, "orderby"), "orderByClause", asc="1", nullsFirst="1").text = order_by
    return root


def labels(expression: str, *, priority: int) -> Element:
    """Plain text beside each point, with a white rim."""
    root = Element("labeling", type="simple")
    settings = SubElement(root, "settings")
    text = SubElement(
        settings,
        "text-style",
        fieldName=expression,
        isExpression="1",
        allowHtml="0",
        fontSize="8.5",
        fontWeight="50",
        fontSizeUnit="Point",
        textColor="30,30,30,255",
    )
    rim = {"bufferSize": "0.7", "bufferSizeUnits": "MM", "bufferColor": "255,255,255,255"}
    SubElement(text, "text-buffer", rim, bufferDraw="1", bufferOpacity="0.9")
    SubElement(settings, "placement", placement="0", dist="1.6", distUnits="MM", priority=str(priority))
    SubElement(settings, "rendering", drawLabels="1", obstacle="1")
    return root


def style(fields: Mapping[str, FieldInfo], *parts: Element, title: str = "") -> str:
    """A whole style. The expression `title` names a feature in forms and lists."""
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(any(p.tag == "labeling" for p in parts))))
    root.extend(parts)
    # Older QGIS reads aliases only from here.
    aliases, widgets = SubElement(root, "aliases"), SubElement(root, "fieldConfiguration")
    for field, info in fields.items():
        if not NOT_IN_XML.search(field + info.heading):
            SubElement(aliases, "alias", field=field, name=info.heading)
        if info.unit in _DECIMALS:
            widget = SubElement(SubElement(widgets, "field", name=field), "editWidget", type="Range")
            shown = {"Precision": str(_DECIMALS[info.unit]), "AllowNull": "true"}
            SubElement(widget, "config").append(_options(shown))
    if title:
        SubElement(root, "previewExpression").text = title
    return tostring(root, encoding="unicode")


def _symbol(name: str, symbol: Symbol) -> Element:
    root = Element("symbol", name=name, type=symbol.kind, alpha=f"{symbol.opacity:g}", clip_to_extent="1")
    layer = SubElement(root, "layer", {"class": _SYMBOL_LAYERS[symbol.kind], "enabled": "1"})
    layer.append(_options(symbol.options))
    if symbol.expressions:
        collection = _options({"type": "collection"})
        properties = SubElement(collection, "Option", type="Map", name="properties")
        for option, expression in symbol.expressions.items():
            properties.append(
                _options({"active": "true", "type": "3", "expression": expression}, name=option)
            )
        SubElement(layer, "data_defined_properties").append(collection)
    return root


def _options(values: Mapping[str, str], **attributes: str) -> Element:
    root = Element("Option", attributes, type="Map")
    for name, value in values.items():
        SubElement(root, "Option", type="QString", name=name, value=value)
    return root
