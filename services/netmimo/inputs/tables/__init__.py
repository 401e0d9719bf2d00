"""From a file in any format to rows and columns, whatever they hold."""
