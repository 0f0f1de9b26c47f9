"""Reading what a release wrote. The files are simulated, and are never to be written again."""

import csv

from gnss_mask.ros.bags.reader import open_bag


def messages_in(path, type_name, read):
    with open_bag(path) as bag:
        return [one for _, one in bag.read(dict.fromkeys(bag.topics(type_name), read))]


def rows(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


def column(path, name):
    header, *lines = rows(path)
    return [line[header.index(name)] for line in lines]
