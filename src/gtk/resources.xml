<?xml version="1.0" encoding="UTF-8"?>
<gresources>
  <gresource prefix="/org/bittorrent/Client">
    <file>add_dialog.ui</file>
    <file>details.ui</file>
    <file>limits_dialog.ui</file>
    <file>link_dialog.ui</file>
    <file>remove_dialog.ui</file>
    <file>window.css</file>
    <file>window.ui</file>
  </gresource>
</gresources>
