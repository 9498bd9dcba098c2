"""The plugin, its menu, and the Processing provider that it adds."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import processing
from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu, QToolButton

from .algorithm import HELP
from .check import Check
from .compare import Compare
from .estimate import Estimate
from .export import Export
from .extend import Extend
from .interpreter import SETTING
from .library import LIBRARY
from .plan import Plan
from .protocol import Protocol
from .size import Size

ICON = str(Path(__file__).with_name("icon.svg"))
TOOLS = (Size, Compare, Protocol, Plan, Export, Check, Estimate, Extend)
_dialogs: list[Any] = []


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geoslss"

    def name(self) -> str:
        return "geoslss"

    def longName(self) -> str:
        return "geoslss field surveys"

    def versionInfo(self) -> str:
        return LIBRARY["version"]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        label = "Python interpreter (blank for QGIS's own)"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in TOOLS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: QMenu | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add one menu of the tools, both under Plugins and as a button of the toolbar."""
        self.initProcessing()
        self.menu = QMenu("geoslss", self.iface.mainWindow())
        self.menu.setIcon(QIcon(ICON))
        for tool in TOOLS:
            self.menu.addAction(tool().displayName()).triggered.connect(partial(_open, tool.command))
        self.menu.addSeparator()
        self.menu.addAction("Help").triggered.connect(lambda: QDesktopServices.openUrl(QUrl(HELP)))
        self.iface.pluginMenu().addMenu(self.menu)

        button = QToolButton()
        button.setIcon(QIcon(ICON))
        button.setToolTip("geoslss field surveys")
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.button = self.iface.addToolBarWidget(button)

    def unload(self) -> None:
        if self.menu is not None:
            self.iface.removeToolBarIcon(self.button)
            self.button.deleteLater()
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        QgsApplication.processingRegistry().removeProvider("geoslss")
        self.provider = self.menu = None


def _open(command: str, *_: Any) -> None:
    dialog = processing.createAlgorithmDialog(f"geoslss:{command}")
    # Python would collect its half of the dialog, which stays on the screen with a Run that does nothing.
    _dialogs[:] = [dialog, *(one for one in _dialogs if not sip.isdeleted(one))]
    dialog.show()
