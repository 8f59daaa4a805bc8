# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of printed markers, drawn by OpenCV's projection and not by ours."""

import cv2
import numpy as np

MARKERS = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_1000)


def draw_marker(image, number, corners, dictionary=MARKERS):
    """With a white rim. The corners are the marker's, clockwise from its top left."""
    card = np.pad(dictionary.generateImageMarker(number, 48), 12, constant_values=255)
    own = np.float32([[0, 0], [48, 0], [48, 48], [0, 48]]) + 11.5
    warp = cv2.getPerspectiveTransform(own, np.float32(corners))
    cv2.warpPerspective(card, warp, image.shape[::-1], image, borderMode=cv2.BORDER_TRANSPARENT)
    return image


def square(u, v, half=20):
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * half + (u, v)


def blank(size=(640, 360)):
    return np.full(size[::-1], 90, np.uint8)


def photograph(camera, spots, side_m=0.18):
    """Of markers that lie flat, face up, with their centres at these spots."""
    image = blank(camera.size)
    flat = np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) * side_m / 2
    for number, spot in spots.items():
        pose = cv2.Rodrigues(np.array(camera.rotation))[0], np.array(camera.translation)
        lens = np.array(camera.matrix), np.array(camera.distortions or [0.0] * 5)
        draw_marker(image, number, cv2.projectPoints(flat + spot, *pose, *lens)[0][:, 0])
    return image


def film(path, images, rate=30):
    images = list(images)
    writer = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"MJPG"), rate, images[0].shape[::-1])
    for image in images:
        writer.write(np.dstack([image] * 3))
    writer.release()
    return path
